"""Publications and subscriptions: storing, finding and matching them."""
