"""The built-in checks: each derives a bound from a witness and the instance, apart from any search."""
