"""The depot: ingest, store, assessment, workshop plan, provisioning and the page."""
