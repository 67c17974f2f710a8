//! Counts words on several threads.

const TEXT: [&str; 3] = ["the quick brown fox", "jumps over", "the lazy dog"];

fn main() {
    let counts = reclaim::HashMap::new();
    std::thread::scope(|scope| {
        for line in TEXT {
            scope.spawn(|| {
                for word in line.split(' ') {
                    counts.update_or_insert_with(word, |count| count + 1, || 1);
                }
            });
        }
    });
    counts.retain(|_, &count| count > 1);
    println!("repeated: {counts:?}");
    assert_eq!(counts, reclaim::HashMap::from([("the", 2)]));
}
