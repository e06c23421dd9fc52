apiVersion: gateway/v1
kind: Addon
metadata: {key: chat, name: Chat, version: 1.0.0, description: Messages in channels.}
models:
  - key: Message
    table: messages
    columns:
      - {name: id, type: uuid, primary_key: true, default: gen_random_uuid()}
      - {name: channel, type: text, not_null: true, default: general}
      - {name: sender, type: text, not_null: true}
      - {name: body, type: text, not_null: true}
      - {name: sent_at, type: timestamptz, not_null: true, default: now()}
    indices: [{columns: [channel, sent_at]}]
rbac:
  permissions: [{key: chat.message.read}, {key: chat.message.write}]
settings:
  - {key: default_channel, type: string, default: general}
