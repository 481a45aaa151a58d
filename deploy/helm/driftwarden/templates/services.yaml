{{- $name := include "driftwarden.name" . }}
{{- /* Both exist in either shape, so that a change of shape changes no client. */}}
{{- range $role, $suffix := dict "api" "" "ingest" "-ingest" }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}{{ $suffix }}
  labels: {{- include "driftwarden.labels" $ | nindent 4 }}
  {{- with $.Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $.Values.service.type }}
  selector:
    {{- include "driftwarden.selector" $ | nindent 4 }}
    app.kubernetes.io/component: {{ ternary $role "all" $.Values.split.enabled }}
  ports:
    - { name: http, port: {{ int $.Values.service.port }}, targetPort: http }
{{- end }}
