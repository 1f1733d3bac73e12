"""What a way of bidding would have earned on past auctions, beside the simple alternatives."""
