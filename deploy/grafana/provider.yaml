apiVersion: 1
providers:
  - {name: Dynamix, type: file, options: {path: /etc/dashboards}}
