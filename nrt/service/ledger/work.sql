-- Times are POSIX seconds. An `uptime` counts the seconds that daemons have run on this ledger.

CREATE TABLE meta (key TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID;

-- What became of each file in the inbox, so that a scan need not read it again.
CREATE TABLE inbox_files (
    path BLOB NOT NULL,  -- below the inbox, as bytes: a name need not be UTF-8
    part INTEGER NOT NULL,  -- an archive has a row for each member
    signature TEXT NOT NULL,
    dump INTEGER REFERENCES dumps,
    outcome TEXT NOT NULL CHECK (outcome IN ('taken', 'refused', 'set_aside')),
    cause TEXT NOT NULL,
    seen REAL NOT NULL,
    PRIMARY KEY (path, part)
) WITHOUT ROWID;
CREATE INDEX inbox_files_by_dump ON inbox_files (dump);
CREATE INDEX inbox_files_not_taken ON inbox_files (outcome, seen) WHERE outcome != 'taken';

CREATE TABLE dumps (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('new', 'held', 'accepted', 'replaced', 'rejected')),
    spool TEXT,  -- the copy's folder in the spool; NULL once pruned or lost
    arrived REAL NOT NULL,
    uptime REAL NOT NULL,
    instrument TEXT NOT NULL,
    level TEXT NOT NULL,
    version TEXT NOT NULL,
    start REAL NOT NULL,  -- from the name until the survey has read the scans
    "end" REAL NOT NULL,
    survey TEXT,
    cause TEXT NOT NULL DEFAULT '',  -- why it is held
    retracted INTEGER NOT NULL DEFAULT 0,  -- it was in use until other dumps proved it wrong
    lost INTEGER NOT NULL DEFAULT 0  -- its copy was found damaged or gone
);
CREATE INDEX dumps_by_name ON dumps (name);
CREATE INDEX dumps_by_sha256 ON dumps (sha256);
CREATE INDEX dumps_by_time ON dumps (instrument, level, version, "end", start);
CREATE INDEX dumps_spooled ON dumps (uptime) WHERE spool IS NOT NULL;
CREATE INDEX dumps_held ON dumps (id) WHERE state = 'held';
CREATE INDEX dumps_lost ON dumps (uptime) WHERE lost;

CREATE TABLE stations (name TEXT PRIMARY KEY, last_dump REAL NOT NULL) WITHOUT ROWID;

-- An orbit is known by the time of its node: its number can be corrected by a later dump.
CREATE TABLE orbits (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    instrument TEXT NOT NULL,
    level TEXT NOT NULL,
    version TEXT NOT NULL,
    node REAL NOT NULL,
    plan TEXT NOT NULL,
    opened REAL NOT NULL,
    deadline REAL NOT NULL,
    waiting INTEGER NOT NULL,
    found TEXT  -- the survey of its file, if that was found and not made: a witness in place of its dumps
);
CREATE INDEX orbits_by_node ON orbits (instrument, node);
CREATE INDEX orbits_waiting ON orbits (deadline) WHERE waiting;

-- Work that is still owed. A job's row goes only with the record of its result, so a crash just runs it again.
CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,  -- asking again gives a new id, which voids a run in progress
    kind TEXT NOT NULL,
    subject INTEGER NOT NULL,  -- the id of a dump, an orbit or a derivation; for 'adopt', a day
    label TEXT NOT NULL,
    data_time REAL NOT NULL,
    since REAL NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    not_before REAL NOT NULL DEFAULT 0,
    parked INTEGER NOT NULL DEFAULT 0,
    cause TEXT NOT NULL DEFAULT '',
    UNIQUE (kind, subject)
);
CREATE INDEX jobs_by_freshness ON jobs (data_time);

-- The current edition of each product file. The feed holds the history.
CREATE TABLE editions (
    name TEXT PRIMARY KEY,
    seq INTEGER NOT NULL,
    place TEXT NOT NULL,
    product TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    owner TEXT NOT NULL,  -- a dump's name, or a job's kind and subject: 'orbit 7'
    digest TEXT NOT NULL,  -- of the data behind it; empty for a file that was found, not made
    orbit INTEGER NOT NULL,
    valid_scans INTEGER NOT NULL,
    start REAL NOT NULL,
    "end" REAL NOT NULL,
    lacks_water INTEGER NOT NULL,
    uptime REAL NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('published', 'damaged', 'withdrawn', 'pruned')),
    dumps TEXT,  -- those that gave an orbit its scans, parted by blanks; NULL if not known
    signature TEXT NOT NULL DEFAULT '',  -- the file's, when its checksum was last compared
    hashed REAL NOT NULL DEFAULT 0,  -- the uptime then
    suspect INTEGER NOT NULL DEFAULT 0  -- to be checked ahead of its turn
);
CREATE INDEX editions_by_owner ON editions (owner);
CREATE INDEX editions_kept ON editions (uptime) WHERE state = 'published';
CREATE INDEX editions_lacking_water ON editions (owner) WHERE lacks_water AND state = 'published';
CREATE INDEX editions_suspect ON editions (name) WHERE suspect;
CREATE INDEX editions_damaged ON editions (name) WHERE state = 'damaged';

-- What is made from published products.
CREATE TABLE derivations (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    recipe TEXT NOT NULL,
    subject TEXT NOT NULL,
    data_time REAL NOT NULL,
    stale INTEGER NOT NULL DEFAULT 1,
    asked TEXT NOT NULL DEFAULT '',  -- the checksums of the inputs last asked for
    UNIQUE (recipe, subject)
);
CREATE INDEX derivations_stale ON derivations (data_time) WHERE stale;
