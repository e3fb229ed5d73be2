-- Runs once, in the empty cluster. The catalogue is no superuser, and none can sign in by TCP.
\getenv password POSTGRES_PASSWORD
CREATE ROLE talaia LOGIN PASSWORD :'password';
CREATE DATABASE talaia OWNER talaia;
ALTER ROLE postgres PASSWORD NULL;
