name: Oak & Co
logo: logo.svg
colour: "#1f6f5c"
banner: ${STAGE:-}
languages: [en, de]
