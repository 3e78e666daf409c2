"""The service's requests and answers, as pydantic models. Start with `changes` and `records`."""
