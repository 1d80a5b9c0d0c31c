-- The usual tables of a Spring application, in SQL that PostgreSQL and MariaDB both accept.
-- No row has a password or a secret: the README says how to set them.

CREATE TABLE sys_user (
  id         BIGINT PRIMARY KEY,
  username   VARCHAR(64) NOT NULL UNIQUE,
  nick_name  VARCHAR(64),
  password   VARCHAR(255),
  phone      VARCHAR(20) UNIQUE,
  email      VARCHAR(255) UNIQUE,
  status     CHAR(1) NOT NULL DEFAULT '0', -- '0' is active
  deleted    BOOLEAN NOT NULL DEFAULT FALSE,
  expires_on DATE
);

CREATE TABLE sys_role (
  id       BIGINT PRIMARY KEY,
  role_key VARCHAR(64) NOT NULL UNIQUE
);

CREATE TABLE sys_user_role (
  user_id BIGINT NOT NULL,
  role_id BIGINT NOT NULL,
  PRIMARY KEY (user_id, role_id)
);

CREATE TABLE sys_menu (
  id        BIGINT PRIMARY KEY,
  parent_id BIGINT NOT NULL,
  menu_type CHAR(1) NOT NULL, -- M is a directory, C a page, F a button
  menu_name VARCHAR(64) NOT NULL,
  path      VARCHAR(255),
  component VARCHAR(255),
  icon      VARCHAR(64),
  perms     VARCHAR(255),
  order_num INT NOT NULL
);

CREATE TABLE sys_role_menu (
  role_id BIGINT NOT NULL,
  menu_id BIGINT NOT NULL,
  PRIMARY KEY (role_id, menu_id)
);

CREATE TABLE sys_app (
  app_id     VARCHAR(64) PRIMARY KEY,
  app_name   VARCHAR(64) NOT NULL,
  app_secret VARCHAR(255),
  enabled    BOOLEAN NOT NULL DEFAULT TRUE,
  scopes     VARCHAR(255)
);

INSERT INTO sys_user (id, username, nick_name, phone, email) VALUES
  (1790000000000000001, 'ada', 'Ada', '13800000001', 'ada@example.com'),
  (1790000000000000002, 'bob', 'Bob', '13800000002', 'bob@example.com');

INSERT INTO sys_role VALUES (1, 'ROLE_ADMIN'), (2, 'ROLE_CLERK');

INSERT INTO sys_user_role VALUES (1790000000000000001, 1), (1790000000000000002, 2);

INSERT INTO sys_menu VALUES
  (1, 0, 'M', 'Shop', '/shop', NULL, 'cart', NULL, 1),
  (2, 1, 'C', 'Orders', 'orders', 'shop/Orders', 'list', 'orders:read', 1),
  (3, 2, 'F', 'Delete', NULL, NULL, NULL, 'orders:delete', 1),
  (4, 0, 'M', 'System', '/system', NULL, 'gear', NULL, 2),
  (5, 4, 'C', 'Users', 'users', 'system/Users', 'people', 'users:read', 1);

INSERT INTO sys_role_menu VALUES (1, 1), (1, 2), (1, 3), (1, 4), (1, 5), (2, 1), (2, 2);

INSERT INTO sys_app (app_id, app_name, scopes) VALUES ('acme', 'Acme Ltd', 'orders:read');
