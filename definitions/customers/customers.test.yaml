scenarios:
  - name: A regional agent gets no customer of another country
    as: {roles: [regional_agent], claims: {countries: ["NO"]}}
    steps:
      - request: GET /ui/pages/customers.detail/data?id=cust-1
        backend:
          - operation: getCustomer
            returns: {id: cust-1, name: Bob Smith, kind: person, country: US, contact: {email: bob@example.com}}
        expect: {status: 404}
