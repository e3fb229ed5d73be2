# A catalogue: two replicas on PostgreSQL behind a load balancer.
# Copy env.example to .env, then: docker compose up -d
name: talaia-catalogue

x-talaia: &talaia
  build: {context: ../.., dockerfile: compose/Dockerfile}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

x-replica: &replica
  <<: *talaia
  env_file: .env
  environment:
    TALAIA_CATALOGUE_URL: https://${ADDRESS:?Put the address of this machine in .env}:${PORT:-7410}
    # Inside the container. What the outside can reach is under `ports`.
    TALAIA_CATALOGUE_LISTEN: 0.0.0.0:7410
    TALAIA_CATALOGUE_API: 0.0.0.0:${API_PORT_1:-7411}
    TALAIA_CATALOGUE_CONSOLE_HOSTS: ${CONSOLE_HOST:-localhost}
    TALAIA_CATALOGUE_DATABASE: postgresql://talaia@postgres/talaia
    TALAIA_CATALOGUE_LOG_FORMAT: ${TALAIA_CATALOGUE_LOG_FORMAT:-json}
    PGPASSFILE: /var/lib/talaia-passwords/database.pgpass
  # They share one home: the federation's key, the settings and the snapshot of the index.
  volumes:
    - home:/var/lib/talaia
    - passwords:/var/lib/talaia-passwords:ro
    - ${FILES:-files}:/srv/files
  tmpfs: [/tmp]
  init: true
  restart: unless-stopped
  stop_grace_period: 30s

services:
  passwords:
    <<: *talaia
    command: sh /opt/talaia/bin/make-passwords database
    volumes: ["passwords:/var/lib/talaia-passwords"]
    healthcheck: {disable: true}

  postgres:
    image: postgres:17-bookworm
    command: postgres -c shared_buffers=${POSTGRES_MEMORY:-512MB} -c max_wal_size=4GB
    depends_on:
      passwords: {condition: service_completed_successfully}
    environment:
      POSTGRES_PASSWORD_FILE: /var/lib/talaia-passwords/database
      POSTGRES_INITDB_ARGS: --data-checksums --encoding=UTF8 --locale=C.UTF-8
    volumes:
      - ./create-database.sql:/docker-entrypoint-initdb.d/create-database.sql:ro
      - passwords:/var/lib/talaia-passwords:ro
      - database:/var/lib/postgresql/data
    healthcheck:
      # By TCP, which stays closed while the database is being created.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=talaia]
      interval: 5s
      start_period: 5m
    shm_size: 256mb
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    stop_grace_period: 2m
    logging: {driver: local}

  replica-1:
    <<: *replica
    hostname: replica-1
    command: talaia catalogue serve --from-env
    depends_on:
      postgres: {condition: service_healthy}
    ports:
      - ${PUBLISH_API_ON:-127.0.0.1}:${API_PORT_1:-7411}:${API_PORT_1:-7411}

  replica-2:
    <<: *replica
    hostname: replica-2
    command: talaia catalogue serve --from-env --api 0.0.0.0:${API_PORT_2:-7412}
    # So that the certificate and the first index are made once.
    depends_on:
      replica-1: {condition: service_healthy}
    ports:
      - ${PUBLISH_API_ON:-127.0.0.1}:${API_PORT_2:-7412}:${API_PORT_2:-7412}

  balancer:
    image: haproxy:3.2
    command: haproxy -W -db -f /usr/local/etc/haproxy/haproxy.cfg
    depends_on:
      replica-1: {condition: service_started}
      replica-2: {condition: service_started}
    ports:
      - ${PUBLISH_ON:-127.0.0.1}:${PORT:-7410}:7410
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    healthcheck:
      test:
        - CMD
        - bash
        - -c
        - exec 3<>/dev/tcp/127.0.0.1/8404 && printf 'GET /readyz HTTP/1.0\r\n\r\n' >&3 && grep -q '^HTTP/1.. 200' <&3
      interval: 10s
      timeout: 5s
    # HAProxy takes half of this as the most connections.
    ulimits: {nofile: 131072}
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Its own stop signal waits for connections to end, and units' streams never do.
    stop_signal: SIGTERM
    restart: unless-stopped
    logging: {driver: local}

volumes:
  home:
  files:
  database:
  passwords:
