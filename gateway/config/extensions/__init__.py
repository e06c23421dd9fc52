"""Extensions as files: manifests, bundles, and what can be told of them without a database."""
