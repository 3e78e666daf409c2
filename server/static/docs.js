// The API reference. Without `validatorUrl: null`, Swagger UI may call a service of its own.

SwaggerUIBundle({ url: "openapi.json", dom_id: "#reference", validatorUrl: null });
