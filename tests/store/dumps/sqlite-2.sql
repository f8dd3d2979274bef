-- Schema version 2, holding export-2.jsonl. Every later release must open it, so never edit it.
BEGIN TRANSACTION;
CREATE TABLE aliases (
            registry TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, token TEXT NOT NULL, id TEXT NOT NULL, alias TEXT NOT NULL,
            address TEXT NOT NULL, used BIGINT NOT NULL DEFAULT 0,
            PRIMARY KEY (registry, kind, name, token, id, alias)
        ) WITHOUT ROWID;
INSERT INTO "aliases" VALUES('example','contact','sh8013','','Sh8013','k3v9@relay.example.net','àà 😀@faß.example',1798050622926);
INSERT INTO "aliases" VALUES('example','contact','sh8013','t2','Sh8013','p7q2@relay.example.net','麥克風@example.com',0);
INSERT INTO "aliases" VALUES('other','org','o1','','o1','z1@relay.example.net','josé@example.com',1798050622936);
CREATE TABLE displaced (
                registry TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, number INTEGER NOT NULL,
                roid TEXT, ending TEXT NOT NULL, ended BIGINT NOT NULL, body TEXT NOT NULL,
                PRIMARY KEY (registry, kind, name, number)
            ) WITHOUT ROWID;
INSERT INTO "displaced" VALUES('example','contact','r:h1',2,'H1-REP','displaced',1798050622986,'{"number":2,"record":{"id":"R:H1","author":"ClientX","stamp":"h2","roid":"H1-REP","created":"1999-04-03T22:00:00.0Z","base":"k3v9@relay.example.net","second":"second@example.com","preferred":"àà 😀@faß.example","other":"\"x''; DROP TABLE records; -- %s ?1 $1 \\\\u0000\"@example.com","other_is_base":true,"table":"es","written":1700000001.5,"cl_trid":"ABC-2","asked":"h1","follows":"2023-11-14T22:13:20Z","updated":"2023-11-14T22:13:21Z","updated_by":"ClientX","base_was_read":true,"fields":{"notifyEmail":["n@example.com","ñ@example.com"]}},"ending":"displaced","ended":1798050622.986,"ended_by":"ClientY","cl_trid":"","sv_trid":""}');
CREATE TABLE eppproxy (version INTEGER NOT NULL, alias_secret TEXT NOT NULL, id TEXT);
INSERT INTO "eppproxy" VALUES(2,'000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f','408acde7-ee56-8433-ded6-882c0630699a');
CREATE TABLE history (
                registry TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, number INTEGER NOT NULL,
                roid TEXT, ending TEXT NOT NULL, ended BIGINT NOT NULL, body TEXT NOT NULL,
                PRIMARY KEY (registry, kind, name, number)
            ) WITHOUT ROWID;
INSERT INTO "history" VALUES('example','contact','r:h1',1,'H1-REP','replaced',1798050622977,'{"number":1,"record":{"id":"R:H1","author":"ClientX","stamp":"h1","roid":"H1-REP","created":"1999-04-03T22:00:00.0Z","base":"k3v9@relay.example.net","second":"second@example.com","preferred":"àà 😀@faß.example","other":"\"x''; DROP TABLE records; -- %s ?1 $1 \\\\u0000\"@example.com","other_is_base":true,"table":"es","written":1700000001.5,"cl_trid":"ABC-1","sv_trid":"SV-1","asked":"h1","follows":"2023-11-14T22:13:20Z","updated":"2023-11-14T22:13:21Z","updated_by":"ClientX","base_was_read":true,"fields":{"notifyEmail":["n@example.com","ñ@example.com"]}},"ending":"replaced","ended":1798050622.977,"ended_by":"ClientX","cl_trid":"ABC-2","sv_trid":""}');
INSERT INTO "history" VALUES('example','contact','r:h1',3,NULL,'unproven',1798050622993,'{"number":3,"record":{"id":"R:H1","author":"ClientX","stamp":"h4","base":"mike@example.com","preferred":"麥克風@example.com","other_is_base":false},"ending":"unproven","ended":1798050622.993,"ended_by":"","cl_trid":"","sv_trid":""}');
CREATE TABLE intents (
            registry TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, token TEXT NOT NULL,
            place INTEGER NOT NULL, body TEXT NOT NULL,
            PRIMARY KEY (registry, kind, name, token)
        ) WITHOUT ROWID;
INSERT INTO "intents" VALUES('example','contact','sh8013','t1',2,'{"token":"t1","action":"delete","id":"Sh8013","author":"ClientY","at":1700000000.25,"record":null,"replaces":null,"aliases":{},"pending":false,"evidence":{},"cl_trid":"","sv_trid":""}');
INSERT INTO "intents" VALUES('example','contact','sh8013','t2',1,'{"token":"t2","action":"update","id":"Sh8013","author":"ClientX","at":1700000000.123456,"record":{"id":"Sh8013","author":"ClientX","stamp":"","roid":"SH8013-REP","created":"1999-04-03T22:00:00.0Z","base":"k3v9@relay.example.net","second":"second@example.com","preferred":"麥克風@example.com","other":"\"x''; DROP TABLE records; -- %s ?1 $1 \\\\u0000\"@example.com","other_is_base":true,"table":"es"},"replaces":"t0","aliases":{"p7q2@relay.example.net":"麥克風@example.com"},"pending":true,"evidence":{"roid":"SH8013-REP","entitled":"yes"},"cl_trid":"","sv_trid":""}');
CREATE TABLE notes (
            registry TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, id TEXT NOT NULL,
            gaining TEXT, at BIGINT NOT NULL, body TEXT NOT NULL,
            PRIMARY KEY (registry, kind, name, id)
        ) WITHOUT ROWID;
INSERT INTO "notes" VALUES('example','link','a.example','a.example','ClientY',1700000002000,'{"domain":"a.example","sponsor":"ClientX","contacts":[["admin","R:H1"]],"at":1700000002.0,"gaining":"ClientY"}');
INSERT INTO "notes" VALUES('example','login','clientx','ClientX',NULL,0,'{"ids":["REG-X"],"creation":{"kind":"contact","id":"R:H1","created":"2023-11-14T22:13:20Z","base":"9f2c"}}');
CREATE TABLE records (
            registry TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, id TEXT NOT NULL,
            author TEXT NOT NULL, stamp TEXT NOT NULL, roid TEXT, created TEXT,
            base TEXT, second TEXT, preferred TEXT, other TEXT, other_is_base INTEGER NOT NULL,
            idn_table TEXT, more TEXT, changed BIGINT NOT NULL DEFAULT 1798050622851,
            PRIMARY KEY (registry, kind, name, id)
        ) WITHOUT ROWID;
INSERT INTO "records" VALUES('example','contact','r:h1','R:H1','ClientY','h3',NULL,NULL,'mike@example.com',NULL,'麥克風@example.com',NULL,0,NULL,NULL,1798050622986);
INSERT INTO "records" VALUES('example','contact','sh8013','Sh8013','ClientX','t0','SH8013-REP','1999-04-03T22:00:00.0Z','k3v9@relay.example.net','second@example.com','àà 😀@faß.example','"x''; DROP TABLE records; -- %s ?1 $1 \\u0000"@example.com',1,'es',NULL,1798050622910);
INSERT INTO "records" VALUES('example','domain','xn--espaol-zwa.example','xn--espaol-zwa.example','ClientX','t3',NULL,NULL,NULL,NULL,NULL,NULL,0,'es',NULL,1798050622934);
CREATE TABLE removals (
            registry TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, id TEXT NOT NULL, roid TEXT, at BIGINT NOT NULL,
            PRIMARY KEY (registry, kind, name, id)
        ) WITHOUT ROWID;
CREATE INDEX aliases_by_alias ON aliases (alias, token);
CREATE INDEX records_by_roid ON records (roid) WHERE roid IS NOT NULL;
CREATE INDEX history_by_age ON history (ended) WHERE ending NOT IN ('unproven', 'duplicate');
CREATE INDEX displaced_by_roid ON displaced (roid) WHERE roid IS NOT NULL;
CREATE INDEX notes_by_gaining ON notes (gaining, at) WHERE gaining IS NOT NULL;
CREATE INDEX removals_by_age ON removals (at);
COMMIT;
