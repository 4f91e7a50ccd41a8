"""The tables. A release that changes them, or the JSON in them, adds a migration and edits none."""

APPLICATION_ID = int.from_bytes(b"EMGs")

MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        """CREATE TABLE people (
            id INTEGER PRIMARY KEY,
            code TEXT NOT NULL,
            code_key TEXT NOT NULL UNIQUE,
            name TEXT NOT NULL,
            affected TEXT NOT NULL,
            notes TEXT NOT NULL,
            folder TEXT NOT NULL UNIQUE,
            searched TEXT NOT NULL,
            last_visit TEXT,
            touched REAL NOT NULL
        )""",
        "CREATE INDEX people_by_touch ON people (touched)",
        # Every ending of every word of a code or a name, so that an index finds any part of one.
        """CREATE TABLE terms (
            inside INTEGER NOT NULL,
            term TEXT NOT NULL,
            person INTEGER NOT NULL REFERENCES people ON DELETE CASCADE,
            PRIMARY KEY (inside, term, person)
        ) WITHOUT ROWID""",
        "CREATE INDEX terms_by_person ON terms (person)",
        """CREATE TABLE visits (
            id INTEGER PRIMARY KEY,
            person INTEGER NOT NULL REFERENCES people ON DELETE CASCADE,
            date TEXT NOT NULL,
            note TEXT NOT NULL,
            set_up TEXT NOT NULL,
            UNIQUE (person, date)
        )""",
        """CREATE TABLE recordings (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            visit INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
            digest TEXT NOT NULL,
            file TEXT NOT NULL,
            conditions TEXT NOT NULL,
            options TEXT NOT NULL,
            results TEXT NOT NULL
        )""",
        "CREATE INDEX recordings_by_visit ON recordings (visit)",
        "CREATE INDEX recordings_by_digest ON recordings (digest)",
        """CREATE TABLE traces (
            recording INTEGER PRIMARY KEY REFERENCES recordings ON DELETE CASCADE,
            content TEXT NOT NULL
        )""",
        # Files whose rows are gone. They are listed here until they are deleted too.
        "CREATE TABLE discarded (path TEXT PRIMARY KEY)",
    ),
)
"""The statements of item n take the schema from version n to version n + 1."""
