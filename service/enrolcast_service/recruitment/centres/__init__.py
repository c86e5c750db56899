"""POST /add-centres, /close-centres and /what-if."""
