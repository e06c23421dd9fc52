apiVersion: gateway/v1
kind: Addon
metadata: {key: chat, name: Chat, version: 1.0.0, description: Messages in channels.}
runtime: {type: python, module: chat}
models:
  - key: Message
    table: messages
    columns:
      - {name: id, type: uuid, primary_key: true, default: gen_random_uuid()}
      - {name: body, type: text, not_null: true, label: Message}
      - {name: channel, type: text, not_null: true, default: general}
      - {name: sender, type: text, not_null: true}
      - {name: sent_at, type: timestamptz, not_null: true, default: now()}
    indices: [{columns: [channel, sent_at]}]
contributions:
  navigation:
    - title: Chat
      icon: forum
      items: [{title: Messages, model: Message, icon: chat}]
  subscriptions:
    - event: platform.notification
rbac:
  roles:
    - {key: chat_member, permissions: [chat.message.read, chat.message.write]}
settings:
  - {key: default_channel, type: string, default: general}
