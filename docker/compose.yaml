name: nellie

services:
  nellie:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    # Reaps the worker processes of a server that is killed.
    init: true
    restart: unless-stopped
    ports:
      - "127.0.0.1:7878:7878"
    environment:
      - NELLIE_READ_TOKEN
      - NELLIE_WRITE_TOKEN
    volumes:
      - project:/project
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 15s

volumes:
  project:
