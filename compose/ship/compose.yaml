# A ship's node with an MQTT broker. Copy env.example to .env, then: docker compose up -d
name: talaia-ship

x-talaia: &talaia
  build: {context: ../.., dockerfile: compose/Dockerfile}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

services:
  passwords:
    <<: *talaia
    command: sh /opt/talaia/bin/make-passwords node ${MQTT_ACCOUNTS:-devices}
    volumes: ["passwords:/var/lib/talaia-passwords"]
    healthcheck: {disable: true}

  mosquitto:
    image: eclipse-mosquitto:2.0
    command: sh /mosquitto/start node ${MQTT_ACCOUNTS:-devices}
    depends_on:
      passwords: {condition: service_completed_successfully}
    ports:
      - ${PUBLISH_MQTT_ON:-127.0.0.1}:${MQTT_PORT:-1883}:1883
    volumes:
      - ./start-mosquitto:/mosquitto/start:ro
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - passwords:/var/lib/talaia-passwords:ro
      - broker:/mosquitto/data
    tmpfs: [/tmp]
    healthcheck:
      test:
        - CMD-SHELL
        - mosquitto_sub -h 127.0.0.1 -u node -P "$$(cat /var/lib/talaia-passwords/node)" -t health -E
      interval: 30s
      timeout: 10s
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    logging: {driver: local}

  node:
    <<: *talaia
    hostname: node
    # Not on the broker: a mayday must not wait for it.
    depends_on:
      passwords: {condition: service_completed_successfully}
    env_file: .env
    environment:
      TALAIA_INVITATION: ${TALAIA_INVITATION:?Put your invitation in .env}
      TALAIA_NODE_SHIP_NAME: ${TALAIA_NODE_SHIP_NAME:?Put the name of the ship in .env}
      TALAIA_NODE_SHIP_MMSI: ${TALAIA_NODE_SHIP_MMSI:?Put the MMSI of the ship in .env}
      TALAIA_NODE_SHIP_BUS_MQTT_URL: mqtt://mosquitto:1883
      TALAIA_NODE_SHIP_BUS_MQTT_USERNAME: node
      TALAIA_NODE_SHIP_BUS_MQTT_PASSWORD_FILE: /var/lib/talaia-passwords/node
      # At sea nobody can connect to a ship, so it makes every connection itself.
      TALAIA_NODE_LISTEN: none
      # Inside the container. What the outside can reach is under `ports`.
      TALAIA_NODE_API: 0.0.0.0:${API_PORT:-7431}
      TALAIA_NODE_CONSOLE_HOSTS: ${CONSOLE_HOST:-localhost}
      TALAIA_NODE_LOG_FORMAT: ${TALAIA_NODE_LOG_FORMAT:-json}
    ports:
      - ${PUBLISH_API_ON:-127.0.0.1}:${API_PORT:-7431}:${API_PORT:-7431}
    volumes:
      - home:/var/lib/talaia
      - passwords:/var/lib/talaia-passwords:ro
      - ${FILES:-files}:/srv/files
    tmpfs: [/tmp]
    init: true
    restart: unless-stopped
    stop_grace_period: 30s

volumes:
  home:
  files:
  broker:
  passwords:
