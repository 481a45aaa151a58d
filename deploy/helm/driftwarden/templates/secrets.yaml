{{- $tokens := include "driftwarden.tokenSecret" . }}
{{- if and $tokens (not .Values.tokens.existingSecret) }}
{{- $held := (lookup "v1" "Secret" .Release.Namespace $tokens).data | default dict }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ $tokens }}
  labels: {{- include "driftwarden.labels" . | nindent 4 }}
data:
  {{- range list "admin" "metrics" }}
  {{ . }}: {{ get $held . | default (randAlphaNum 48 | b64enc) | quote }}
  {{- end }}
{{- end }}
{{- if .Values.secrets }}
---
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "driftwarden.name" . }}
  labels: {{- include "driftwarden.labels" . | nindent 4 }}
data:
  {{- range $name, $value := .Values.secrets }}
  {{- if not (kindIs "string" $value) }}
  {{- fail (printf "secrets.%s must be text. Quote it, or use --set-string." $name) }}
  {{- end }}
  {{ $name | quote }}: {{ $value | b64enc | quote }}
  {{- end }}
{{- end }}
