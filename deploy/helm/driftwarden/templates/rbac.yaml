{{- $account := include "driftwarden.serviceAccount" . }}
{{- if .Values.serviceAccount.create }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $account }}
  labels: {{- include "driftwarden.labels" . | nindent 4 }}
  {{- with .Values.serviceAccount.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
automountServiceAccountToken: false
{{- end }}
{{- if .Values.rbac.create }}
{{- $groups := dict "HTTPRoute" "gateway.networking.k8s.io" "VirtualService" "networking.istio.io" "InferenceService" "serving.kserve.io" "Deployment" "apps" }}
{{- /* Releases of one name in two namespaces may move objects in a third. */}}
{{- $name := printf "%s-%s" .Release.Namespace (include "driftwarden.name" .) }}
{{- range $namespace, $kinds := include "driftwarden.targets" . | fromYaml }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ $name }}
  namespace: {{ $namespace | quote }}
  labels: {{- include "driftwarden.labels" $ | nindent 4 }}
rules:
  {{- range $kind, $names := $kinds }}
  - apiGroups: [{{ get $groups $kind | required (printf "%s is not one of %s." $kind (keys $groups | sortAlpha | join ", ")) }}]
    resources: [{{ lower $kind }}s]
    resourceNames: {{ toJson $names }}
    verbs: [get, patch]
  {{- end }}
  {{- if hasKey $kinds "Deployment" }}
  {{- /* A Deployment's earlier revisions have names that cannot be known here. */}}
  - apiGroups: [apps]
    resources: [replicasets]
    verbs: [list]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ $name }}
  namespace: {{ $namespace | quote }}
  labels: {{- include "driftwarden.labels" $ | nindent 4 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }} }
subjects:
  - { kind: ServiceAccount, name: {{ $account }}, namespace: {{ $.Release.Namespace | quote }} }
{{- end }}
{{- end }}
