"""Whose card a rider's token can use."""

from tests.support.processes import wait_until


def test_a_token_can_use_only_a_card_that_it_saved_itself(api, localstripe):
    localstripe.reset()
    page = f"/t/{api.terminal}/card"
    owner, other = (api.do("POST", "tickets")["token"] for _ in range(2))
    ids = {token: api.ask("x", 10, 0, key=token)["id"] for token in (owner, other)}
    ride = api.until(ids[owner])["ride"]["id"]

    def begin(token):
        setup = api.do("POST", f"{page}/setup", {"request": ids[token]}, token)
        return setup["client_secret"].partition("_secret_")[0]

    def add(token, intent):
        body = {"request": ids[token], "setup_intent": intent}
        return api.call("POST", page, body, token).status_code

    localstripe.down = True
    assert api.call("POST", f"{page}/setup", {"request": ids[owner]}, owner).status_code == 503
    localstripe.down = False

    intent, card = begin(owner), localstripe.card()
    assert add(owner, intent) == 409
    localstripe.post(f"setup_intents/{intent}/confirm", payment_method=card)
    assert [add(other, intent), add(other, "seti_unknown")] == [403, 403]
    assert [add(owner, intent), add(owner, intent)] == [202, 202]

    by_handle = {"ride": ride, "payment_method": card}
    assert api.call("POST", f"requests/{ids[other]}/accept", by_handle, other).status_code == 403
    localstripe.post(f"setup_intents/{(own := begin(other))}/confirm", payment_method=card)
    assert add(other, own) == 403
    wait_until(lambda: api.status(ids[owner])["payment"] == "held")
    assert [x.metadata["rider"] for x in localstripe.intents] == [ids[owner]]
