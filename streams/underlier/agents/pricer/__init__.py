"""The pricer role: quotes to the router, and routed batches to the pricer agent."""
