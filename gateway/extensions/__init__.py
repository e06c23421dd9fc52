"""Extensions in workspaces: their catalog, their lifecycle and the code that they run."""
