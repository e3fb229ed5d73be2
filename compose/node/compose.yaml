# One organisation's node. Copy env.example to .env, then: docker compose up -d
name: talaia-node

services:
  node:
    build: {context: ../.., dockerfile: compose/Dockerfile}
    hostname: node
    env_file: .env
    environment:
      TALAIA_INVITATION: ${TALAIA_INVITATION:?Put your invitation in .env}
      # Inside the container. What the outside can reach is under `ports`.
      TALAIA_NODE_LISTEN: 0.0.0.0:7420
      TALAIA_NODE_API: 0.0.0.0:${API_PORT:-7421}
      TALAIA_NODE_ADVERTISE: https://${ADDRESS:-127.0.0.1}:${PORT:-7420}
      TALAIA_NODE_CONSOLE_HOSTS: ${CONSOLE_HOST:-localhost}
      # Multicast does not leave a container's network.
      TALAIA_NODE_DISCOVERY: "off"
      TALAIA_NODE_LOG_FORMAT: ${TALAIA_NODE_LOG_FORMAT:-json}
    ports:
      - ${PUBLISH_ON:-127.0.0.1}:${PORT:-7420}:7420
      - ${PUBLISH_API_ON:-127.0.0.1}:${API_PORT:-7421}:${API_PORT:-7421}
    volumes:
      - home:/var/lib/talaia
      - ${FILES:-files}:/srv/files
    tmpfs: [/tmp]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    init: true
    restart: unless-stopped
    stop_grace_period: 30s
    logging: {driver: local}

volumes:
  home:
  files:
