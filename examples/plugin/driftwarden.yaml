plugins: [plugin.mjs]
channels:
  journal: { type: plugin, name: journal, options: { file: "${JOURNAL:-alerts.jsonl}" } }
models:
  payments: {}
