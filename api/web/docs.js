// The API reference: Swagger UI on the service's own OpenAPI document.

window.SwaggerUIBundle({
  url: "/openapi.json",
  dom_id: "#routes",
  deepLinking: true,
  defaultModelsExpandDepth: 0,
  validatorUrl: null, // The default is a site elsewhere.
});
