apiVersion: 1
providers:
  - name: braidnet
    folder: Braidnet
    type: file
    options:
      path: /var/lib/braidnet-dashboards
