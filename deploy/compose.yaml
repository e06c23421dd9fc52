# One gateway and its database. See docs/operations.md.
name: gateway

services:
  gateway:
    build: {context: .., dockerfile: deploy/Dockerfile}
    ports: ["127.0.0.1:8080:8080"]
    environment:
      GATEWAY_CONFIG: /config
      GATEWAY_DATABASE_URL: postgresql://gateway:${DATABASE_PASSWORD:?set it to hex digits}@postgres/gateway
      GATEWAY_SECRET_KEY: ${GATEWAY_SECRET_KEY:?make one with openssl rand -hex 32}
    volumes:
      - type: bind
        source: ${CONFIG:?set it to the absolute path of a configuration}
        target: /config
        read_only: true
    depends_on:
      postgres: {condition: service_healthy}
    init: true
    restart: unless-stopped
    stop_grace_period: 65s

  postgres:
    image: postgres:16
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to another password}
    configs:
      - {source: role, target: /docker-entrypoint-initdb.d/role.sql}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, which the server that runs role.sql does not listen on.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 2s
      retries: 30
    restart: unless-stopped

configs:
  role:
    content: |
      CREATE ROLE gateway LOGIN CREATEROLE PASSWORD '${DATABASE_PASSWORD}';
      CREATE DATABASE gateway OWNER gateway;

volumes:
  database:
