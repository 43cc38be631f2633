import "swagger-ui-dist/swagger-ui.css";
import SwaggerUI from "swagger-ui-dist/swagger-ui-bundle";

// Without a validator, the page asks nothing of the internet.
SwaggerUI({ url: "/openapi.json", dom_id: "#root", validatorUrl: null });
