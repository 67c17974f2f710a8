//! Tasks on tokio that hold a session and the settings across an `.await`, while others replace both.

use reclaim::{HashMap, RcuCell};
use std::io;
use std::sync::Arc;
use tokio::runtime::Runtime;
use tokio::task::{self, JoinSet};

const USERS: u64 = 100;
const REQUESTS: u64 = 2000;
const IN_FLIGHT: usize = 50;

struct Server {
    greeting: RcuCell<String>,
    sessions: HashMap<u64, String>,
    bytes_sent: HashMap<u64, usize>,
}

/// Stands in for a socket. The task may go on afterwards on another thread.
async fn send(text: &str) -> usize {
    task::yield_now().await;
    text.len()
}

async fn serve(server: Arc<Server>, user: u64) {
    // With `load` and `get`, the task would not be `Send`, and `spawn` would refuse it.
    let greeting = server.greeting.load_owned();
    let Some(name) = server.sessions.get_owned(&user) else { return };
    let sent = send(&greeting).await + send(&name).await;
    server.bytes_sent.update_or_insert_with(user, |total| total + sent, || sent);
}

async fn reconfigure(server: Arc<Server>, user: u64) {
    server.greeting.store("Howdy, ".to_owned());
    server.sessions.update(&user, |name| name.to_uppercase());
}

async fn report(server: Arc<Server>) -> usize {
    let mut total = 0;
    for sent in server.bytes_sent.iter_owned() {
        send(&format!("user {}: {sent} bytes", sent.key())).await;
        total += *sent;
    }
    total
}

fn main() -> io::Result<()> {
    let server = Arc::new(Server {
        greeting: RcuCell::new("Hello, ".to_owned()),
        sessions: (0..USERS).map(|user| (user, format!("user{user:03}"))).collect(),
        bytes_sent: HashMap::new(),
    });

    let total = Runtime::new()?.block_on(async {
        let mut tasks = JoinSet::new();
        for request in 0..REQUESTS {
            tasks.spawn(serve(server.clone(), request % USERS));
            while tasks.len() > IN_FLIGHT {
                tasks.join_next().await.transpose()?;
            }
            if request % 7 == 0 {
                tasks.spawn(reconfigure(server.clone(), request % USERS));
            }
        }
        tasks.join_all().await;
        task::spawn(report(server)).await
    })?;
    println!("{REQUESTS} requests sent {total} bytes");
    assert_eq!(total, REQUESTS as usize * "Hello, user000".len());
    Ok(())
}
