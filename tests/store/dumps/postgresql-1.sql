-- Schema version 1, holding EVERYTHING of samples.py. Every later release must open it, so never edit it.
CREATE TABLE aliases (
    registry text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    token text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    alias text NOT NULL COLLATE pg_catalog."C",
    address text NOT NULL
);
CREATE TABLE eppproxy (
    version integer NOT NULL,
    alias_secret text NOT NULL
);
CREATE TABLE intents (
    registry text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    token text NOT NULL COLLATE pg_catalog."C",
    place integer NOT NULL,
    body text NOT NULL
);
CREATE TABLE records (
    registry text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    author text NOT NULL,
    stamp text NOT NULL,
    roid text,
    created text,
    base text,
    second text,
    preferred text,
    other text,
    other_is_base integer NOT NULL,
    idn_table text
);
INSERT INTO aliases VALUES ('example', 'contact', 'sh8013', 't2', 'Sh8013', 'p7q2@relay.example.net', '麥克風@example.com');
INSERT INTO aliases VALUES ('example', 'contact', 'sh8013', '', 'Sh8013', 'k3v9@relay.example.net', 'àà 😀@faß.example');
INSERT INTO aliases VALUES ('other', 'org', 'o1', '', 'o1', 'z1@relay.example.net', 'josé@example.com');
INSERT INTO eppproxy VALUES (1, '000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f');
INSERT INTO intents VALUES ('example', 'contact', 'sh8013', 't2', 1, '{"token":"t2","action":"update","id":"Sh8013","author":"ClientX","at":1700000000.123456,"record":{"id":"Sh8013","author":"ClientX","stamp":"","roid":"SH8013-REP","created":"1999-04-03T22:00:00.0Z","base":"k3v9@relay.example.net","second":"second@example.com","preferred":"麥克風@example.com","other":"\"x''; DROP TABLE records; -- %s ?1 $1 \\\\u0000\"@example.com","other_is_base":true,"table":"es"},"replaces":"t0","aliases":{"p7q2@relay.example.net":"麥克風@example.com"},"pending":true,"evidence":{"roid":"SH8013-REP","entitled":"yes"}}');
INSERT INTO intents VALUES ('example', 'contact', 'sh8013', 't1', 2, '{"token":"t1","action":"delete","id":"Sh8013","author":"ClientY","at":1700000000.25,"record":null,"replaces":null,"aliases":{},"pending":false,"evidence":{}}');
INSERT INTO records VALUES ('example', 'contact', 'sh8013', 'Sh8013', 'ClientX', 't0', 'SH8013-REP', '1999-04-03T22:00:00.0Z', 'k3v9@relay.example.net', 'second@example.com', 'àà 😀@faß.example', '"x''; DROP TABLE records; -- %s ?1 $1 \\u0000"@example.com', 1, 'es');
INSERT INTO records VALUES ('example', 'domain', 'xn--espaol-zwa.example', 'xn--espaol-zwa.example', 'ClientX', 't3', NULL, NULL, NULL, NULL, NULL, NULL, 0, 'es');
ALTER TABLE ONLY aliases
    ADD CONSTRAINT aliases_pkey PRIMARY KEY (registry, kind, name, token, id, alias);
ALTER TABLE ONLY intents
    ADD CONSTRAINT intents_pkey PRIMARY KEY (registry, kind, name, token);
ALTER TABLE ONLY records
    ADD CONSTRAINT records_pkey PRIMARY KEY (registry, kind, name, id);
CREATE INDEX aliases_by_alias ON aliases USING btree (alias, token);
