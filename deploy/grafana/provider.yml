apiVersion: 1
providers:
  - name: aureole
    type: file
    folder: Aureole
    folderUid: aureole
    options:
      path: /etc/grafana/dashboards
