from taxishare.events import topics
from taxishare.runtime.kafka.poison import PoisonIsolator
from taxishare.runtime.stage import Outgoing


def test_a_size_that_was_refused_is_tried_again_a_minute_after_the_next_output():
    isolator, output = PoisonIsolator("test"), Outgoing(topics.MATCHES, "t", b"x" * 100)
    isolator.note_refusal(topics.MATCHES, 100)
    assert isolator.fitting(output, 0, now=500).topic == topics.DEAD_LETTERS
    assert isolator.fitting(output, 0, now=559).topic == topics.DEAD_LETTERS
    assert isolator.fitting(output, 0, now=561) == output


def test_a_refusal_ends_even_if_no_output_of_that_size_follows():
    isolator, output = PoisonIsolator("test"), Outgoing(topics.MATCHES, "t", b"x" * 100)
    isolator.note_refusal(topics.MATCHES, 100)
    isolator.fitting(Outgoing(topics.MATCHES, "t", b"x"), 0, now=0)
    assert isolator.fitting(output, 0, now=61) == output
