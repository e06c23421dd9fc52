diagnostics: ['4: warning open-access: page "things" is open to every signed-in user', '9: warning unused-key:
    `sort_desc` has no effect here', '9: error invalid-value: sort_desc does not say which field to sort
    by', '10: warning unknown-field: the spec''s answer has no "nmae"', '11: error unknown-reference:
    there is no command "delte"', '13: error unmapped-parameter: nothing fills the path parameter "thingId"
    of DELETE /things/{thingId}']
