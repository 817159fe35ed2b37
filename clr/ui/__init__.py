"""The app behind its pages, and the notebook's explorer.

Each of these imports only those before it: `background` runs searches, `state` holds a visitor's
work, `content` turns it into tables and files, and `views` draws it with Streamlit.
`launch` starts the server.
"""
