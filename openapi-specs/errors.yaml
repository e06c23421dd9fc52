Error:
  description: The request was refused.
  content:
    application/json:
      schema:
        type: object
        required: [error]
        properties:
          error:
            type: object
            required: [code, message]
            properties:
              code: {type: string}
              message: {type: string}
