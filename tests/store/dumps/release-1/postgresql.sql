-- A PostgreSQL store into which the first release imported export.jsonl. Never edit it.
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
INSERT INTO aliases VALUES ('example', 'contact', 'aliased', '', 'aliased', '64p3zf62nxm24cyfewx7m6fw7z@relay.example.net', '用户@example.com');
INSERT INTO aliases VALUES ('example', 'contact', 'created', 'd9f4ec92b3de4655b3081d2c304df66d', 'created', 'veg6kusyzxah57jefvder5cq3l@relay.example.net', 'δοκιμή@example.com');
INSERT INTO eppproxy VALUES (1, 'f35943e22e9fc7df17de0637733e837dd7d5723ed3ebbd312a449af600ae823d');
INSERT INTO intents VALUES ('example', 'contact', 'created', 'd9f4ec92b3de4655b3081d2c304df66d', 1, '{"token":"d9f4ec92b3de4655b3081d2c304df66d","action":"create","id":"created","author":"ClientX","at":1797879195.231814,"record":{"id":"created","author":"ClientX","stamp":"","base":"veg6kusyzxah57jefvder5cq3l@relay.example.net","preferred":"δοκιμή@example.com","other_is_base":false},"replaces":null,"aliases":{"veg6kusyzxah57jefvder5cq3l@relay.example.net":"δοκιμή@example.com"},"pending":false,"evidence":{"entitled":"yes","earliest":"1797879195.2313745","base":"d4b91819ded8338caad24d3b7fc748c6","clTRID":"9d8a4720a0b2885a461d1968d5151fe8"}}');
INSERT INTO intents VALUES ('example', 'contact', 'deleted', '76d9e8a509a44e6ab41a74be9206ea01', 1, '{"token":"76d9e8a509a44e6ab41a74be9206ea01","action":"delete","id":"deleted","author":"ClientX","at":1797879195.2553697,"record":null,"replaces":"b2ecd0ecd9b746bc80c0b2400f58ec9f","aliases":{},"pending":false,"evidence":{"roid":"C6-SANDBOX","created":"2026-12-21T18:53:15.221527Z","transferred":"","named":"","updated":"","touched":"7e0e12a6c6877f6fe583d3ed25a77731","untouched":"a6ff02aaa451a45b794cbd75f5e9404c","old base":"9ae9d201646aeeb3d3fa1b8cee765795","entitled":"yes","clTRID":"9f34b82e1a700c23a12c7b934017822f"}}');
INSERT INTO intents VALUES ('example', 'contact', 'unsent', 'a4cae92acd5444978776ee9ef283f492', 1, '{"token":"a4cae92acd5444978776ee9ef283f492","action":"update","id":"unsent","author":"ClientX","at":1797879195.2484877,"record":{"id":"unsent","author":"ClientX","stamp":"","roid":"C5-SANDBOX","created":"2026-12-21T18:53:15.216047Z","base":"other@example.com","preferred":"other@example.com","other":"jamais@example.com","other_is_base":false},"replaces":"c4209547c2e54f7e91885601f3d27ce7","aliases":{},"pending":false,"evidence":{"roid":"C5-SANDBOX","created":"2026-12-21T18:53:15.216047Z","transferred":"","named":"email","updated":"","touched":"5e42ee6176e4e4e2e6626e7c75ae19f0","untouched":"cbb4e0fd07dd376a5dd886bb0cb61b4c","old base":"6b2cf4546644f4381a630c4cffe05c6b","entitled":"yes","base":"64f9645eee2acd5a6873c6b16d3c696a","clTRID":"e88c01834ff007f9df0ad24d5834db43"}}');
INSERT INTO intents VALUES ('example', 'contact', 'updated', '923b31cd3dd048e59ce136484fcd9b54', 1, '{"token":"923b31cd3dd048e59ce136484fcd9b54","action":"update","id":"updated","author":"ClientX","at":1797879195.2385278,"record":{"id":"updated","author":"ClientX","stamp":"","roid":"C4-SANDBOX","created":"2026-12-21T18:53:15.208594Z","base":"mike@example.com","preferred":"mike@example.com","other":"né@example.com","other_is_base":false},"replaces":"8a7b900107aa427084476c02e867793a","aliases":{},"pending":false,"evidence":{"roid":"C4-SANDBOX","created":"2026-12-21T18:53:15.208594Z","transferred":"","named":"email","updated":"","touched":"9f3ea449148bdd4102f609199b2cccad","untouched":"07a98d2fb542940ba6d159f1ee4ab12f","old base":"f35e378fd73f6f72838f1bd07d6a0743","entitled":"yes","base":"f35e378fd73f6f72838f1bd07d6a0743","clTRID":"324cf3c509d13dbccee29a08ff340212"}}');
INSERT INTO records VALUES ('example', 'contact', 'aliased', 'aliased', 'ClientX', '732bceb384474463990213405c74fb2d', NULL, '2026-12-21T18:53:15.186249Z', '64p3zf62nxm24cyfewx7m6fw7z@relay.example.net', NULL, '用户@example.com', NULL, 0, NULL);
INSERT INTO records VALUES ('example', 'contact', 'alternate', 'alternate', 'ClientX', '4877d23408c7488da9b74706221f4f9b', NULL, '2026-12-21T18:53:15.199941Z', 'jose@example.com', NULL, 'josé@example.com', 'jose@example.com', 0, NULL);
INSERT INTO records VALUES ('example', 'contact', 'deleted', 'deleted', 'ClientX', 'b2ecd0ecd9b746bc80c0b2400f58ec9f', NULL, '2026-12-21T18:53:15.221527Z', 'mike@example.com', NULL, 'mike@example.com', 'old@example.com', 0, NULL);
INSERT INTO records VALUES ('example', 'contact', 'second1', 'Second1', 'ClientX', '2c1aac7107754826a02574108016a5fa', 'C1-SANDBOX', '2026-12-21T18:53:15.176347Z', 'mike@example.com', NULL, '麥克風@example.com', 'mike@example.com', 1, NULL);
INSERT INTO records VALUES ('example', 'contact', 'unsent', 'unsent', 'ClientX', 'c4209547c2e54f7e91885601f3d27ce7', NULL, '2026-12-21T18:53:15.216047Z', 'mike@example.com', NULL, 'mike@example.com', 'old@example.com', 0, NULL);
INSERT INTO records VALUES ('example', 'contact', 'updated', 'updated', 'ClientX', '8a7b900107aa427084476c02e867793a', NULL, '2026-12-21T18:53:15.208594Z', 'mike@example.com', NULL, 'mike@example.com', 'old@example.com', 0, NULL);
ALTER TABLE ONLY aliases
    ADD CONSTRAINT aliases_pkey PRIMARY KEY (registry, kind, name, token, id, alias);
ALTER TABLE ONLY intents
    ADD CONSTRAINT intents_pkey PRIMARY KEY (registry, kind, name, token);
ALTER TABLE ONLY records
    ADD CONSTRAINT records_pkey PRIMARY KEY (registry, kind, name, id);
CREATE INDEX aliases_by_alias ON aliases USING btree (alias, token);
