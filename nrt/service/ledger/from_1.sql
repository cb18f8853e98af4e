-- Fills the tables of format 2 from those of format 1, which release 0.1.0 wrote.

INSERT INTO inbox_files (path, part, signature, dump, outcome, cause, seen)
SELECT path, 0, signature, dump, outcome, cause, seen FROM old_inbox_files;

INSERT INTO dumps (id, name, sha256, state, spool, arrived, uptime, instrument, level, version, start, "end", survey)
SELECT id, name, sha256, state, spool, arrived, uptime, instrument, rtrim(substr(name, 8, 4), '_'), version, start,
    "end", survey
FROM old_dumps;

INSERT INTO orbits (id, instrument, level, version, node, plan, opened, deadline, waiting)
SELECT id, instrument, 'L1A2', version, node, plan, opened, deadline, waiting FROM old_orbits;

INSERT INTO jobs SELECT * FROM old_jobs;

INSERT INTO editions (
    name, seq, place, product, sha256, owner, digest, orbit, valid_scans, start, "end", lacks_water, uptime, state
)
SELECT name, seq, place, product, sha256, owner, digest, orbit, valid_scans, start, "end", lacks_water, uptime,
    CASE WHEN pruned THEN 'pruned' ELSE 'published' END
FROM old_holdings;

-- No id is given twice.
DELETE FROM sqlite_sequence WHERE name IN ('orbits', 'jobs');
UPDATE sqlite_sequence SET name = substr(name, 5) WHERE name IN ('old_orbits', 'old_jobs');
