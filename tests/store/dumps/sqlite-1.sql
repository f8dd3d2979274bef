-- Schema version 1, holding EVERYTHING of samples.py. Every later release must open it, so never edit it.
BEGIN TRANSACTION;
CREATE TABLE aliases (
            registry TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, token TEXT NOT NULL, id TEXT NOT NULL, alias TEXT NOT NULL,
            address TEXT NOT NULL,
            PRIMARY KEY (registry, kind, name, token, id, alias)
        ) WITHOUT ROWID;
INSERT INTO "aliases" VALUES('example','contact','sh8013','','Sh8013','k3v9@relay.example.net','àà 😀@faß.example');
INSERT INTO "aliases" VALUES('example','contact','sh8013','t2','Sh8013','p7q2@relay.example.net','麥克風@example.com');
INSERT INTO "aliases" VALUES('other','org','o1','','o1','z1@relay.example.net','josé@example.com');
CREATE TABLE eppproxy (version INTEGER NOT NULL, alias_secret TEXT NOT NULL);
INSERT INTO "eppproxy" VALUES(1,'000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f');
CREATE TABLE intents (
            registry TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, token TEXT NOT NULL,
            place INTEGER NOT NULL, body TEXT NOT NULL,
            PRIMARY KEY (registry, kind, name, token)
        ) WITHOUT ROWID;
INSERT INTO "intents" VALUES('example','contact','sh8013','t1',2,'{"token":"t1","action":"delete","id":"Sh8013","author":"ClientY","at":1700000000.25,"record":null,"replaces":null,"aliases":{},"pending":false,"evidence":{}}');
INSERT INTO "intents" VALUES('example','contact','sh8013','t2',1,'{"token":"t2","action":"update","id":"Sh8013","author":"ClientX","at":1700000000.123456,"record":{"id":"Sh8013","author":"ClientX","stamp":"","roid":"SH8013-REP","created":"1999-04-03T22:00:00.0Z","base":"k3v9@relay.example.net","second":"second@example.com","preferred":"麥克風@example.com","other":"\"x''; DROP TABLE records; -- %s ?1 $1 \\\\u0000\"@example.com","other_is_base":true,"table":"es"},"replaces":"t0","aliases":{"p7q2@relay.example.net":"麥克風@example.com"},"pending":true,"evidence":{"roid":"SH8013-REP","entitled":"yes"}}');
CREATE TABLE records (
            registry TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, id TEXT NOT NULL,
            author TEXT NOT NULL, stamp TEXT NOT NULL, roid TEXT, created TEXT,
            base TEXT, second TEXT, preferred TEXT, other TEXT, other_is_base INTEGER NOT NULL,
            idn_table TEXT,
            PRIMARY KEY (registry, kind, name, id)
        ) WITHOUT ROWID;
INSERT INTO "records" VALUES('example','contact','sh8013','Sh8013','ClientX','t0','SH8013-REP','1999-04-03T22:00:00.0Z','k3v9@relay.example.net','second@example.com','àà 😀@faß.example','"x''; DROP TABLE records; -- %s ?1 $1 \\u0000"@example.com',1,'es');
INSERT INTO "records" VALUES('example','domain','xn--espaol-zwa.example','xn--espaol-zwa.example','ClientX','t3',NULL,NULL,NULL,NULL,NULL,NULL,0,'es');
CREATE INDEX aliases_by_alias ON aliases (alias, token);
COMMIT;
