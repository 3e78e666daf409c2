"""The routes, a module for each group in the API's reference. Start with `questions`."""
