{{- if hasKey .Values.files "driftwarden.yaml" }}
{{- fail "files cannot hold driftwarden.yaml. Give the configuration under config." }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "driftwarden.name" . }}
  labels: {{- include "driftwarden.labels" . | nindent 4 }}
data:
  driftwarden.yaml: |
    {{- include "driftwarden.config" . | nindent 4 }}
  {{- with .Values.files }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
