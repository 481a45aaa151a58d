{{/* Short enough for the longest suffix. */}}
{{- define "driftwarden.name" -}}
{{- ternary .Release.Name (printf "%s-driftwarden" .Release.Name) (contains "driftwarden" .Release.Name) | trunc 50 | trimSuffix "-" -}}
{{- end -}}

{{- define "driftwarden.selector" -}}
app.kubernetes.io/name: driftwarden
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "driftwarden.labels" -}}
{{ include "driftwarden.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ .Chart.Name }}-{{ .Chart.Version }}
{{- end -}}

{{- define "driftwarden.serviceAccount" -}}
{{- if .Values.serviceAccount.create -}}
{{- .Values.serviceAccount.name | default (include "driftwarden.name" .) -}}
{{- else -}}
{{- required "serviceAccount.name is needed when serviceAccount.create is false." .Values.serviceAccount.name -}}
{{- end -}}
{{- end -}}

{{/* Empty for a service that asks for no token. */}}
{{- define "driftwarden.tokenSecret" -}}
{{- $server := .Values.config.server | default dict -}}
{{- if or (not $server.allow_anonymous) $server.tokens $server.oidc -}}
{{- .Values.tokens.existingSecret | default (printf "%s-tokens" (include "driftwarden.name" .)) -}}
{{- end -}}
{{- end -}}

{{/* The user's configuration, with what a pod needs. */}}
{{- define "driftwarden.config" -}}
{{- $config := deepCopy .Values.config -}}
{{- $server := merge (dict "host" "0.0.0.0") ($config.server | default dict) (dict "port" 8484) -}}
{{- if include "driftwarden.tokenSecret" . -}}
{{- $admin := dict "token" "${DRIFTWARDEN_TOKEN}" "scopes" (list "admin") -}}
{{- $metrics := dict "token" "${DRIFTWARDEN_METRICS_TOKEN}" "scopes" (list "read") -}}
{{- $_ := set $server "tokens" (merge (dict "helm-admin" $admin "helm-metrics" $metrics) ($server.tokens | default dict)) -}}
{{- end -}}
{{- $_ := set $config "server" $server -}}
{{- if not (dig "storage" "url" "" $config) -}}
{{- $_ := set $config "storage" (merge (dict "path" "/data/store") ($config.storage | default dict)) -}}
{{- end -}}
{{- range $model := $config.models -}}
{{- $responder := dig "responder" dict ($model | default dict) | default dict -}}
{{- /* Helm reads an unquoted `off` as false. */ -}}
{{- range $each := append (values ($responder.actions | default dict)) $responder -}}
{{- if and $each (eq (toString $each.mode) "false") -}}
{{- $_ := set $each "mode" "off" -}}
{{- end -}}
{{- end -}}
{{- end -}}
{{- toYaml $config -}}
{{- end -}}

{{/* The objects that the pod's own account moves: names, by kind, by namespace. */}}
{{- define "driftwarden.targets" -}}
{{- $found := dict -}}
{{- range $name, $model := .Values.config.models -}}
{{- $target := (($model | default dict).responder | default dict).kubernetes -}}
{{- if and $target (not $target.kubeconfig) -}}
{{- range $key := list "kind" "name" "namespace" -}}
{{- if or (not (get $target $key)) (contains "$" (toString (get $target $key))) -}}
{{- fail (printf "config.models.%s.responder.kubernetes.%s must be written out, since the Role names it." $name $key) -}}
{{- end -}}
{{- end -}}
{{- $kinds := get $found $target.namespace | default dict -}}
{{- $_ := set $kinds $target.kind (append (get $kinds $target.kind | default list) $target.name | uniq) -}}
{{- $_ := set $found $target.namespace $kinds -}}
{{- end -}}
{{- end -}}
{{- toYaml $found -}}
{{- end -}}
