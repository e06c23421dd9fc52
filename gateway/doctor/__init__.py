"""`gateway doctor`: tries what the settings name, changes nothing, and says what to mend."""
