# The image's own configuration: one process, on the embedded store. Mount yours over it.
server:
  host: 0.0.0.0
  port: 8484
  tokens:
    admin: { token: "${DRIFTWARDEN_TOKEN}", scopes: [admin] }
storage: { path: /data }
