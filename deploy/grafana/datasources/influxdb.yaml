apiVersion: 1
datasources:
  - name: heatwarden
    uid: heatwarden
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: grafana
    jsonData: { dbName: heat, httpMode: GET }
    secureJsonData:
      password: $INFLUXDB_READ_PASSWORD
