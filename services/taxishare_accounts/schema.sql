-- Everything here is built from Kafka. To change it, raise `FORMAT` in database.py.
-- Amounts are ten-thousandths, and times are Unix time. A day is that of the ride's terminal.

-- The last record that was taken from each partition.
CREATE TABLE positions (
    topic TEXT, part INTEGER, offset INTEGER NOT NULL, digest TEXT NOT NULL,
    PRIMARY KEY (topic, part)
) WITHOUT ROWID;
CREATE TABLE unreadable (
    topic TEXT, part INTEGER, offset INTEGER, cause TEXT NOT NULL,
    PRIMARY KEY (topic, part, offset)
) WITHOUT ROWID;

-- The books, without repeats and without decisions that another got in before.
CREATE TABLE entries (
    serial INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, offset INTEGER NOT NULL,
    type TEXT NOT NULL, ride TEXT, number INTEGER, call TEXT, data TEXT NOT NULL
);
CREATE INDEX entries_of_ride ON entries (ride) WHERE ride IS NOT NULL;
CREATE INDEX decisions ON entries (number) WHERE number IS NOT NULL;
CREATE INDEX calls ON entries (call) WHERE call IS NOT NULL;

-- Assignments and moves, for as long as their topics keep them.
CREATE TABLE story (
    topic TEXT NOT NULL, part INTEGER NOT NULL, offset INTEGER NOT NULL,
    ride TEXT NOT NULL, id TEXT NOT NULL, type TEXT NOT NULL, at REAL NOT NULL, data TEXT NOT NULL,
    UNIQUE (ride, id)
);
CREATE INDEX story_by_age ON story (topic, part, offset);
CREATE INDEX problems ON story (at) WHERE type = 'taxishare.problem.reported.v1';

CREATE TABLE rides (
    id TEXT PRIMARY KEY, terminal TEXT NOT NULL, at REAL NOT NULL, day TEXT NOT NULL,
    state TEXT NOT NULL, held INTEGER NOT NULL DEFAULT 0, owes_refund INTEGER NOT NULL DEFAULT 0,
    plate TEXT, taxi TEXT, driver TEXT, currency TEXT, meter INTEGER, quote INTEGER
) WITHOUT ROWID;
CREATE INDEX rides_by_time ON rides (at);
CREATE INDEX rides_of_terminal ON rides (terminal, at);
CREATE INDEX rides_of_taxi ON rides (plate, at);
CREATE INDEX rides_of_driver ON rides (driver, at) WHERE driver IS NOT NULL;
CREATE INDEX held_rides ON rides (at) WHERE held;
CREATE INDEX rides_that_owe ON rides (at) WHERE owes_refund;
CREATE INDEX rides_not_settled ON rides (at) WHERE state != 'settled';

CREATE TABLE riders (
    ride TEXT, id TEXT, number TEXT, receipt TEXT, PRIMARY KEY (ride, id)
) WITHOUT ROWID;
CREATE INDEX riders_by_id ON riders (id);
CREATE INDEX riders_by_number ON riders (number);
CREATE INDEX riders_by_receipt ON riders (receipt) WHERE receipt IS NOT NULL;

-- What the operator owes an account is positive. An entry's postings add up to nothing.
CREATE TABLE postings (
    entry INTEGER NOT NULL, ride TEXT, terminal TEXT NOT NULL, at REAL NOT NULL, day TEXT NOT NULL,
    account TEXT NOT NULL, plate TEXT NOT NULL, currency TEXT NOT NULL, amount INTEGER NOT NULL,
    statement TEXT
);
CREATE INDEX postings_of_ride ON postings (ride);
CREATE INDEX unclosed ON postings (plate) WHERE account = 'taxis' AND statement IS NULL;

CREATE TABLE totals (
    terminal TEXT, currency TEXT, account TEXT, amount INTEGER NOT NULL,
    PRIMARY KEY (terminal, currency, account)
) WITHOUT ROWID;
CREATE TRIGGER add_up AFTER INSERT ON postings BEGIN
    INSERT INTO totals VALUES (new.terminal, new.currency, new.account, new.amount)
    ON CONFLICT DO UPDATE SET amount = amount + new.amount;
END;

CREATE TABLE statements (serial INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, entry TEXT NOT NULL);
-- `payment` is the id of the entry that paid it.
CREATE TABLE lines (
    statement TEXT, plate TEXT, currency TEXT, terminal TEXT, taxi TEXT,
    rides INTEGER NOT NULL, amount INTEGER NOT NULL, payment TEXT,
    PRIMARY KEY (statement, plate, currency, terminal)
) WITHOUT ROWID;
CREATE INDEX lines_of_taxi ON lines (plate);
