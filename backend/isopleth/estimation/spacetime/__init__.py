"""Fields that vary with depth, or change during a survey. A flat, steady one never comes here."""
