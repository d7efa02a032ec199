# No password has a default: put the five that are named below into deploy/.env.
name: heatwarden

services:
  heatwarden:
    build: { context: .., dockerfile: deploy/Dockerfile }
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    stop_grace_period: 60s
    environment:
      WEB_PASSWORD: ${WEB_PASSWORD:?set it in deploy/.env}
      MQTT_PASSWORD: ${MQTT_PASSWORD:?set it in deploy/.env}
      INFLUXDB_PASSWORD: ${INFLUXDB_PASSWORD:?set it in deploy/.env}
    volumes: ["./site.toml:/etc/heatwarden/site.toml:ro", "journal:/var/lib/heatwarden"]
    ports: ["127.0.0.1:8080:8080"]
    # devices: ["/dev/serial/by-id/usb-FTDI_USB-RS485-if00-port0:/dev/rs485"]

  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?set it in deploy/.env}
    command:
      - sh
      - -ec
      - |
        touch /mosquitto/data/passwords
        mosquitto_passwd -b /mosquitto/data/passwords analyser "$$MQTT_PASSWORD"
        chown mosquitto:mosquitto /mosquitto/data/passwords
        chmod 600 /mosquitto/data/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    volumes: ["./mosquitto:/mosquitto/config:ro", "mosquitto:/mosquitto/data"]
    ports: ["127.0.0.1:1883:1883"]

  influxdb:
    image: influxdb:1.11
    restart: unless-stopped
    environment:
      INFLUXDB_DB: heat
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_ADMIN_USER: heatwarden
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_PASSWORD:?set it in deploy/.env}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_READ_PASSWORD:?set it in deploy/.env}
    volumes: ["influxdb:/var/lib/influxdb"]

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in deploy/.env}
      GF_USERS_ALLOW_SIGN_UP: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      INFLUXDB_READ_PASSWORD: ${INFLUXDB_READ_PASSWORD:?set it in deploy/.env}
    volumes: ["./grafana:/etc/grafana/provisioning:ro", "grafana:/var/lib/grafana"]
    ports: ["127.0.0.1:3000:3000"]

volumes:
  journal:
  mosquitto:
  influxdb:
  grafana:
